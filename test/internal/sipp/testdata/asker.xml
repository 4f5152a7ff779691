<?xml version="1.0" encoding="UTF-8"?>
<!-- Sends OPTIONS. Every tenth call fails its check. -->
<scenario name="asker">
  <send retrans="500"><![CDATA[
    OPTIONS sip:[remote_ip]:[remote_port] SIP/2.0
    Via: SIP/2.0/UDP [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:asker@[local_ip]>;tag=[call_number]
    To: <sip:[user]-[call_number]@[remote_ip]>
    Call-ID: [call_id]
    CSeq: 1 OPTIONS
    Content-Length: 0
  ]]></send>
  <recv response="200">
    <action>
      <ereg search_in="hdr" header="To:" regexp="[1-9]@" check_it="true" assign_to="matched"/>
    </action>
  </recv>
  <Reference variables="matched"/>
</scenario>
