<?xml version="1.0" encoding="UTF-8"?>
<!-- User B in figure A.2.1: says in the 180 that the call waits, and answers it. -->
<scenario name="b-terminal-based">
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

  <!-- Table A.2-1. -->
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

  <!-- Steps 16 to 20. -->
  <send retrans="500"><![CDATA[
    SIP/2.0 200 OK
    [last_Via:]
    [last_Record-Route:]
    [last_From:]
    [last_To:];tag=b[call_number]
    [last_Call-ID:]
    [last_CSeq:]
    Contact: <sip:b@[local_ip]:[local_port]>
    Content-Type: application/sdp
    Content-Length: [len]

    [answer]
  ]]></send>
  <recv request="ACK"/>
  <recv request="BYE"/>
  <send><![CDATA[
    SIP/2.0 200 OK
    [last_Via:]
    [last_From:]
    [last_To:]
    [last_Call-ID:]
    [last_CSeq:]
    Content-Length: 0
  ]]></send>
</scenario>
