<?xml version="1.0" encoding="UTF-8"?>
<!-- User B rings and answers. -->
<scenario name="callee-answers">
  <recv request="INVITE">
    <action>
      <ereg search_in="msg" regexp="\nRoute: &lt;sip:([0-9.:]+)" check_it="true" assign_to="matched,self"/>
      <ereg search_in="msg" regexp="Via: [^\r]+\r\nVia: [^\r]+" check_it="true" assign_to="via"/>
      <ereg search_in="hdr" header="To:" regexp="&lt;.*&gt;" check_it="true" assign_to="to"/>
      <!-- The type of the body tells a waiting call from a plain one. -->
      <ereg search_in="hdr" header="Content-Type:" regexp="[a-z]+/[a-z]+" check_it="true" assign_to="type"/>
      <assignstr assign_to="wanted" value="[content_type]"/>
      <strcmp variable="type" variable2="wanted" check_it="true"/>
    </action>
  </recv>
  <Reference variables="matched"/>
  <send><![CDATA[
    SIP/2.0 180 Ringing
    [$via]
    [last_From:]
    To: [$to];tag=b
    [last_Call-ID:]
    CSeq: 1 INVITE
    [last_Record-Route:]
    Contact: <sip:b@[$self]>
    Content-Length: 0
  ]]></send>
  <pause/>
  <send retrans="500"><![CDATA[
    SIP/2.0 200 OK
    [$via]
    [last_From:]
    To: [$to];tag=b
    [last_Call-ID:]
    CSeq: 1 INVITE
    [last_Record-Route:]
    Contact: <sip:b@[$self]>
    Content-Length: 0
  ]]></send>
  <recv request="ACK"/>
  <recv request="BYE"/>
  <send><![CDATA[
    SIP/2.0 200 OK
    [last_Via:]
    [last_From:]
    To: [$to];tag=b
    [last_Call-ID:]
    [last_CSeq:]
    Content-Length: 0
  ]]></send>
</scenario>
