<?xml version="1.0" encoding="UTF-8"?>
<!-- User B answers user A. The call does not wait, so its INVITE has nothing but the offer. -->
<scenario name="b-active">
  <recv request="INVITE">
    <action>
      <ereg search_in="msg" regexp="^INVITE tel:\+1-212-555-2222 SIP/2\.0\r\n" check_it="true" assign_to="matched"/>
      <ereg search_in="hdr" header="Content-Type:" regexp="^ *application/sdp$" check_it="true" assign_to="matched"/>
      <ereg search_in="body" regexp="^(.*)\r\n$" check_it="true" assign_to="matched,sdp"/>
      <assignstr assign_to="offer" value="[offer]"/>
      <strcmp variable="sdp" variable2="offer" check_it="true"/>
    </action>
  </recv>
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
</scenario>
