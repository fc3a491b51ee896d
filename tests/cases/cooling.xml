<?xml version="1.0" encoding="UTF-8"?>
<!-- An illustrative tree, written to have one of nearly everything. -->
<opsa-mef>
  <define-fault-tree name="Cooling">
    <label>Loss of cooling, Kühlwasser</label>
    <define-gate name="top">
      <or>
        <gate name="pumps"/>
        <and><gate name="supply.lost"/><not><house-event name="on-grid"/></not></and>
        <xor><event name="valve"/><event name="sensor" type="basic-event"/></xor>
      </or>
    </define-gate>
    <define-gate name="pumps">
      <attributes><attribute name="room" value="12"/></attributes>
      <atleast min="2">
        <basic-event name="P1"/>
        <basic-event name="P2"/>
        <basic-event name="P3"/>
      </atleast>
    </define-gate>
    <define-component name="supply" role="private">
      <define-gate name="lost">
        <and><basic-event name="valve"/><basic-event name="diesel"/></and>
      </define-gate>
      <define-basic-event name="valve">
        <label>Fuel valve stuck</label>
        <Weibull>
          <float value="2e4"/><float value="1.5"/><float value="100"/><system-mission-time/>
        </Weibull>
      </define-basic-event>
    </define-component>
    <define-CCF-group name="Pumps" model="MGL">
      <members>
        <basic-event name="P1"/>
        <basic-event name="P2"/>
        <basic-event name="P3"/>
      </members>
      <distribution><beta-deviate><int value="2"/><int value="98"/></beta-deviate></distribution>
      <factors>
        <factor level="2"><float value="0.1"/></factor>
        <factor level="3"><float value="0.3"/></factor>
      </factors>
    </define-CCF-group>
  </define-fault-tree>
  <model-data>
    <define-house-event name="on-grid"><constant value="false"/></define-house-event>
    <define-parameter name="lambda" unit="hours-1">
      <lognormal-deviate>
        <float value="2e-6"/><float value="3"/><float value="0.95"/>
      </lognormal-deviate>
    </define-parameter>
    <define-basic-event name="valve">
      <exponential><parameter name="lambda"/><system-mission-time/></exponential>
    </define-basic-event>
    <define-basic-event name="sensor">
      <periodic-test>
        <add><float value="4e-6"/><parameter name="lambda"/></add>
        <float value="720"/><float value="360"/><system-mission-time/>
      </periodic-test>
    </define-basic-event>
    <define-basic-event name="diesel">
      <GLM><float value="0.02"/><float value="1e-3"/><float value="0.05"/><system-mission-time/></GLM>
    </define-basic-event>
  </model-data>
</opsa-mef>
