<?xml version="1.0" encoding="UTF-8"?>
<!-- User A calls user B, who is free. The call is left up, so that the next one waits. -->
<scenario name="a-active">
  <send retrans="500"><![CDATA[
    INVITE tel:+1-212-555-2222 SIP/2.0
    Via: SIP/2.0/UDP [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 68
    Route: <sip:[remote_ip]:[remote_port];lr>, <sip:[user_b];lr>
    P-Served-User: <tel:+1-212-555-2222>;sescase=term;regstate=reg
    P-Asserted-Identity: <tel:+1-212-555-1111>
    P-Asserted-Service: urn:urn-7:3gpp-service.ims.icsi.mmtel
    Accept-Contact: *;+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mmtel"
    Privacy: none
    From: <tel:+1-212-555-1111>;tag=a[call_number]
    To: <tel:+1-212-555-2222>
    Call-ID: [call_id]
    CSeq: 127 INVITE
    Contact: <sip:a@[local_ip]:[local_port]>
    Supported: 100rel, precondition, gruu, 199
    Allow: INVITE, ACK, CANCEL, BYE, PRACK, UPDATE
    Content-Type: application/sdp
    Content-Length: [len]

    [offer]
  ]]></send>
  <recv response="100" optional="true"/>
  <recv response="200" rrs="true">
    <action>
      <ereg search_in="hdr" header="Content-Type:" regexp="^ *application/sdp$" check_it="true" assign_to="matched"/>
      <ereg search_in="body" regexp="^(.*)\r\n$" check_it="true" assign_to="matched,sdp"/>
      <assignstr assign_to="answer" value="[answer]"/>
      <strcmp variable="sdp" variable2="answer" check_it="true"/>
    </action>
  </recv>
  <send><![CDATA[
    ACK [next_url] SIP/2.0
    Via: SIP/2.0/UDP [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 68
    [routes]
    [last_From:]
    [last_To:]
    Call-ID: [call_id]
    CSeq: 127 ACK
    Content-Length: 0
  ]]></send>
</scenario>
