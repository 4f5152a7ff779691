<?xml version="1.0" encoding="UTF-8"?>
<!-- A caller who waits until T_AS-CW expires. -->
<scenario name="caller-expired">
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
  <recv response="480" response_txn="invite">
    <action>
      <ereg search_in="hdr" header="Reason:" regexp="^ *Q\.850;cause=19$" check_it="true" assign_to="matched"/>
    </action>
  </recv>
  <Reference variables="matched"/>
  <send ack_txn="invite"><![CDATA[
    ACK tel:[field0] SIP/2.0
    Via: SIP/2.0/UDP [local_ip]:[local_port];rport;branch=z9hG4bK-[pid]-[call_number]-invite
    Max-Forwards: 68
    Route: <sip:[remote_ip]:[remote_port];lr>, <sip:[callee];lr>
    From: <tel:+12125550100>;tag=c[call_number]
    To: <tel:[field0]>[peer_tag_param]
    Call-ID: [call_id]
    CSeq: 1 ACK
    Content-Length: 0
  ]]></send>
</scenario>
