<?xml version="1.0" encoding="UTF-8"?>
<!-- A caller who is answered, talks and hangs up. -->
<scenario name="caller-answered">
  <send retrans="500" start_txn="invite"><![CDATA[
    INVITE tel:[field0] SIP/2.0
    Via: SIP/2.0/UDP [local_ip]:[local_port];rport;branch=z9hG4bK-[pid]-[call_number]-invite
    Max-Forwards: 68
    Route: <sip:[remote_ip]:[remote_port];lr>, <sip:[callee];lr>
    P-Served-User: <tel:[field0]>;sescase=term;regstate=reg
    From: <tel:+12125550100>;tag=c[call_number]
    To: <tel:[field0]>
    Call-ID: [call_id]
    CSeq: 1 INVITE
    Contact: <sip:c@[local_ip]:[local_port]>
    Content-Type: application/sdp
    Content-Length: [len]

    v=0
    o=- 1 1 IN IP4 127.0.0.1
    s=-
    c=IN IP4 127.0.0.1
    t=0 0
    m=audio 9 RTP/AVP 0
  ]]></send>
  <!-- A provisional response is sent once, and may be lost. -->
  <recv response="100" response_txn="invite" optional="true"/>
  <recv response="180" response_txn="invite" optional="true"/>
  <recv response="200" response_txn="invite" rrs="true"/>
  <send ack_txn="invite"><![CDATA[
    ACK [next_url] SIP/2.0
    Via: SIP/2.0/UDP [local_ip]:[local_port];rport;branch=z9hG4bK-[pid]-[call_number]-ack
    Max-Forwards: 68
    [routes]
    From: <tel:+12125550100>;tag=c[call_number]
    To: <tel:[field0]>;tag=b
    Call-ID: [call_id]
    CSeq: 1 ACK
    Content-Length: 0
  ]]></send>
  <pause/>
  <send retrans="500" start_txn="bye"><![CDATA[
    BYE [next_url] SIP/2.0
    Via: SIP/2.0/UDP [local_ip]:[local_port];rport;branch=z9hG4bK-[pid]-[call_number]-bye
    Max-Forwards: 68
    [routes]
    From: <tel:+12125550100>;tag=c[call_number]
    To: <tel:[field0]>;tag=b
    Call-ID: [call_id]
    CSeq: 2 BYE
    Content-Length: 0
  ]]></send>
  <recv response="200" response_txn="bye"/>
</scenario>
