<?xml version="1.0" encoding="UTF-8"?>
<!-- A call to the served user [field0], which is answered and soon released. -->
<scenario name="caller">
  <!-- Without named transactions, SIPp would take a repeat of the first 200 for the answer to the BYE. -->
  <send retrans="500" start_txn="invite"><![CDATA[
    INVITE sip:[field0]@ims.example SIP/2.0
    Via: SIP/2.0/UDP [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 68
    Route: <sip:cw@[remote_ip]:[remote_port];lr>, <sip:scscf@[callee];lr>
    P-Served-User: <sip:[field0]@ims.example>;sescase=term;regstate=reg
    From: <sip:caller@ims.example>;tag=c[call_number]
    To: <sip:[field0]@ims.example>
    Call-ID: [call_id]
    CSeq: 1 INVITE
    Contact: <sip:caller@[local_ip]:[local_port]>
    Content-Type: application/sdp
    Content-Length: [len]

    v=0
    o=- 1 1 IN IP4 [local_ip]
    s=-
    c=IN IP4 [local_ip]
    t=0 0
    m=audio 3456 RTP/AVP 8
  ]]></send>
  <recv response="100" optional="true" response_txn="invite"/>
  <recv response="180" response_txn="invite"/>
  <recv response="200" rrs="true" response_txn="invite"/>
  <send ack_txn="invite"><![CDATA[
    ACK [next_url] SIP/2.0
    Via: SIP/2.0/UDP [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 68
    [routes]
    [last_From:]
    [last_To:]
    Call-ID: [call_id]
    CSeq: 1 ACK
    Content-Length: 0
  ]]></send>
  <pause/>
  <send retrans="500" start_txn="bye"><![CDATA[
    BYE [next_url] SIP/2.0
    Via: SIP/2.0/UDP [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 68
    [routes]
    [last_From:]
    [last_To:]
    Call-ID: [call_id]
    CSeq: 2 BYE
    Content-Length: 0
  ]]></send>
  <recv response="200" response_txn="bye"/>
</scenario>
