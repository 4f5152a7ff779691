<?xml version="1.0" encoding="UTF-8"?>
<!-- User C in figure A.2.2: is told that the call waits, and is refused when T_AS-CW expires. -->
<scenario name="c-expired">
  <!-- The clock starts before the INVITE, so that a late 180 cannot make the timer seem early. -->
  <nop>
    <action>
      <gettimeofday assign_to="start_s,start_us"/>
    </action>
  </nop>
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
  <recv response="183"/>
  <recv response="180">
    <action>
      <ereg search_in="hdr" header="Alert-Info:" regexp="^ *&lt;urn:alert:service:call-waiting&gt;$" check_it="true" assign_to="matched"/>
      <ereg search_in="msg" regexp="call-waiting.*call-waiting" check_it_inverse="true" assign_to="matched"/>
    </action>
  </recv>

  <!-- Steps 19 and 20, with the Reason of clause 4.5.5.2.1. -->
  <recv response="480">
    <action>
      <ereg search_in="hdr" header="Reason:" regexp="^ *Q\.850 *; *cause=19 *(;|$)" check_it="true" assign_to="matched"/>
      <gettimeofday assign_to="elapsed_s,elapsed_us"/>
      <subtract assign_to="elapsed_s" variable="start_s"/>
      <subtract assign_to="elapsed_us" variable="start_us"/>
      <divide assign_to="elapsed_us" value="1000000"/>
      <add assign_to="elapsed_s" variable="elapsed_us"/>
      <!-- The AS tells the time in whole milliseconds, by the clock of Redis. -->
      <add assign_to="elapsed_s" value="0.005"/>
      <assignstr assign_to="t_as_cw" value="[t_as_cw]"/>
      <todouble assign_to="t_as_cw_s" variable="t_as_cw"/>
      <test variable="elapsed_s" compare="greater_than_equal" variable2="t_as_cw_s" check_it="true"/>
    </action>
  </recv>
  <send><![CDATA[
    ACK tel:+1-212-555-2222 SIP/2.0
    [last_Via:]
    Max-Forwards: 68
    Route: <sip:[remote_ip]:[remote_port];lr>, <sip:[user_b];lr>
    [last_From:]
    [last_To:]
    Call-ID: [call_id]
    CSeq: 127 ACK
    Content-Length: 0
  ]]></send>
</scenario>
