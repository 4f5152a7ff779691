<?xml version="1.0" encoding="UTF-8"?>
<!-- User B in figure A.1.1: learns from the INVITE that the call waits, and answers it. -->
<scenario name="b-network-based">
  <!-- Table A.1-1: the offer as user C sent it, then the CW indication, marked as clause 4.5.5.2.2 says. -->
  <recv request="INVITE">
    <action>
      <ereg search_in="msg" regexp="^INVITE tel:\+1-212-555-2222 SIP/2\.0\r\n" check_it="true" assign_to="matched"/>
      <ereg search_in="hdr" header="Content-Type:" regexp="^ *multipart/mixed *; *boundary=&quot;?([^&quot;;]+)" check_it="true" assign_to="matched,boundary"/>
      <ereg search_in="body" regexp="^--([^\r]+)\r\nContent-Type: application/sdp\r\n\r\n(.*)\r\n\r\n--\1\r\n(.*)\r\n--\1--(\r\n)?$" check_it="true" assign_to="matched,delimiter,sdp,part"/>
      <strcmp variable="delimiter" variable2="boundary" check_it="true"/>
      <assignstr assign_to="offer" value="[offer]"/>
      <strcmp variable="sdp" variable2="offer" check_it="true"/>
      <ereg search_in="var" variable="part" regexp="(^|\n)Content-Type: application/vnd\.3gpp\.cw\+xml\r\n" check_it="true" assign_to="matched"/>
      <ereg search_in="var" variable="part" regexp="(^|\n)Content-Disposition: render *; *handling=optional\r\n" check_it="true" assign_to="matched"/>
      <ereg search_in="var" variable="part" regexp="&lt;ims-cw xmlns=&quot;urn:3gpp:ns:cw:1\.0&quot;&gt;\s*&lt;communication-waiting-indication/&gt;\s*&lt;/ims-cw&gt;\s*$" check_it="true" assign_to="matched"/>
    </action>
  </recv>

  <!-- Step 6 has no Alert-Info: the one that user C gets is from the AS. -->
  <send><![CDATA[
    SIP/2.0 180 Ringing
    [last_Via:]
    [last_Record-Route:]
    [last_From:]
    [last_To:];tag=b[call_number]
    [last_Call-ID:]
    [last_CSeq:]
    Contact: <sip:b@[local_ip]:[local_port]>
    Content-Length: 0
  ]]></send>

  <!-- Steps 11 to 15. -->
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
