<?xml version="1.0" encoding="UTF-8"?>
<!-- A caller who gives up. -->
<scenario name="caller-cancelled">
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
  <!-- Any provisional response allows a CANCEL (RFC 3261 9.1). -->
  <recv response="100" response_txn="invite" optional="true" next="proceeding"/>
  <recv response="180" response_txn="invite"/>
  <label id="proceeding"/>
  <pause/>
  <send retrans="500" start_txn="cancel"><![CDATA[
    CANCEL tel:[field0] SIP/2.0
    Via: SIP/2.0/UDP [local_ip]:[local_port];rport;branch=z9hG4bK-[pid]-[call_number]-invite
    Max-Forwards: 68
    Route: <sip:[remote_ip]:[remote_port];lr>, <sip:[callee];lr>
    From: <tel:+12125550100>;tag=c[call_number]
    To: <tel:[field0]>
    Call-ID: [call_id]
    CSeq: 1 CANCEL
    Content-Length: 0
  ]]></send>
  <!-- The two responses are of different transactions, and come in either order. -->
  <recv response="487" response_txn="invite" optional="true" next="overtaken"/>
  <recv response="200" response_txn="cancel"/>
  <recv response="487" response_txn="invite" next="terminated"/>

  <!-- SIPp stops repeating the CANCEL at any response, so timer E is started again. -->
  <label id="overtaken"/>
  <recv response="200" response_txn="cancel" timeout="500" ontimeout="repeat" next="terminated"/>
  <label id="repeat"/>
  <send retrans="500" start_txn="cancel"><![CDATA[
    CANCEL tel:[field0] SIP/2.0
    Via: SIP/2.0/UDP [local_ip]:[local_port];rport;branch=z9hG4bK-[pid]-[call_number]-invite
    Max-Forwards: 68
    Route: <sip:[remote_ip]:[remote_port];lr>, <sip:[callee];lr>
    From: <tel:+12125550100>;tag=c[call_number]
    To: <tel:[field0]>
    Call-ID: [call_id]
    CSeq: 1 CANCEL
    Content-Length: 0
  ]]></send>
  <recv response="200" response_txn="cancel"/>

  <label id="terminated"/>
  <send ack_txn="invite"><![CDATA[
    ACK tel:[field0] SIP/2.0
    Via: SIP/2.0/UDP [local_ip]:[local_port];rport;branch=z9hG4bK-[pid]-[call_number]-invite
    Max-Forwards: 68
    Route: <sip:[remote_ip]:[remote_port];lr>, <sip:[callee];lr>
    From: <tel:+12125550100>;tag=c[call_number]
    To: <tel:[field0]>;tag=b
    Call-ID: [call_id]
    CSeq: 1 ACK
    Content-Length: 0
  ]]></send>
</scenario>
