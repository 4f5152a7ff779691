<?xml version="1.0" encoding="UTF-8"?>
<!-- User B in figure A.2.2: says in the 180 that the call waits, and never answers. -->
<scenario name="b-expired">
  <!-- Steps 1 to 5: the AS leaves it to the handset to see that the call waits. -->
  <recv request="INVITE">
    <action>
      <ereg search_in="msg" regexp="^INVITE tel:\+1-212-555-2222 SIP/2\.0\r\n" check_it="true" assign_to="matched"/>
      <ereg search_in="hdr" header="Content-Type:" regexp="^ *application/sdp$" check_it="true" assign_to="matched"/>
      <ereg search_in="body" regexp="^(.*)\r\n$" check_it="true" assign_to="matched,sdp"/>
      <assignstr assign_to="offer" value="[offer]"/>
      <strcmp variable="sdp" variable2="offer" check_it="true"/>
    </action>
  </recv>

  <!-- Steps 6 to 10. -->
  <send><![CDATA[
    SIP/2.0 183 Session Progress
    [last_Via:]
    [last_Record-Route:]
    [last_From:]
    [last_To:];tag=b[call_number]
    [last_Call-ID:]
    [last_CSeq:]
    Contact: <sip:b@[local_ip]:[local_port]>
    Content-Length: 0
  ]]></send>

  <!-- Step 13a: a timer that started before the 180 fires early by this pause. -->
  <pause milliseconds="500"/>
  <nop>
    <action>
      <assignstr assign_to="invite_via" value="[last_Via:]"/>
      <gettimeofday assign_to="start_s,start_us"/>
    </action>
  </nop>

  <!-- Table A.2-2. -->
  <send><![CDATA[
    SIP/2.0 180 Ringing
    [last_Via:]
    [last_Record-Route:]
    [last_From:]
    [last_To:];tag=b[call_number]
    [last_Call-ID:]
    [last_CSeq:]
    Contact: <sip:b@[local_ip]:[local_port]>
    Alert-Info: <urn:alert:service:call-waiting>
    Content-Length: 0
  ]]></send>

  <!-- Steps 16 to 18, with the Reason of clause 4.5.5.2.1. -->
  <recv request="CANCEL">
    <action>
      <ereg search_in="hdr" header="Reason:" regexp="^ *SIP *; *cause=408 *(;|$)" check_it="true" assign_to="matched"/>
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
    SIP/2.0 200 OK
    [last_Via:]
    [last_From:]
    [last_To:];tag=b[call_number]
    [last_Call-ID:]
    [last_CSeq:]
    Content-Length: 0
  ]]></send>
  <send retrans="500"><![CDATA[
    SIP/2.0 487 Request Terminated
    [$invite_via]
    [last_From:]
    [last_To:];tag=b[call_number]
    [last_Call-ID:]
    CSeq: [last_cseq_number] INVITE
    Content-Length: 0
  ]]></send>
  <recv request="ACK"/>
</scenario>
