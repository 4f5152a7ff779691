<?xml version="1.0" encoding="UTF-8"?>
<!-- User C in figures A.1.1 and A.2.1: is told that the call waits, and is answered. -->
<scenario name="c-answered">
  <send retrans="500"><![CDATA[
    INVITE tel:+1-212-555-2222 SIP/2.0
    Via: SIP/2.0/UDP [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 68
    Route: <sip:[remote_ip]:[remote_port];lr>, <sip:[user_b];lr>
    P-Served-User: <tel:+1-212-555-2222>;sescase=term;regstate=reg
    P-Asserted-Identity: <tel:+1-212-555-3333>
    P-Asserted-Service: urn:urn-7:3gpp-service.ims.icsi.mmtel
    Accept-Contact: *;+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mmtel"
    Privacy: none
    From: <tel:+1-212-555-3333>;tag=c[call_number]
    To: <tel:+1-212-555-2222>
    Call-ID: [call_id]
    CSeq: 127 INVITE
    Contact: <sip:c@[local_ip]:[local_port]>
    Supported: 100rel, precondition, gruu, 199
    Allow: INVITE, ACK, CANCEL, BYE, PRACK, UPDATE
    Content-Type: application/sdp
    Content-Length: [len]

    [offer]
  ]]></send>
  <recv response="100" optional="true"/>

  <!-- Only figure A.2.1 has this response. -->
  <recv response="183" optional="true"/>

  <!-- Table A.1-2: the URN, once. -->
  <recv response="180">
    <action>
      <ereg search_in="hdr" header="Alert-Info:" regexp="^ *&lt;urn:alert:service:call-waiting&gt;$" check_it="true" assign_to="matched"/>
      <ereg search_in="msg" regexp="call-waiting.*call-waiting" check_it_inverse="true" assign_to="matched"/>
    </action>
  </recv>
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

  <!-- Any message during the pause fails the call. -->
  <pause/>
  <send retrans="500"><![CDATA[
    BYE [next_url] SIP/2.0
    Via: SIP/2.0/UDP [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 68
    [routes]
    [last_From:]
    [last_To:]
    Call-ID: [call_id]
    CSeq: 128 BYE
    Content-Length: 0
  ]]></send>
  <recv response="200"/>
</scenario>
