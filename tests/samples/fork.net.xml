<?xml version="1.0" encoding="UTF-8"?>
<net version="1.20" lefthand="true">
  <edge id=":J_0" function="internal">
    <lane id=":J_0_0" index="0" speed="5" length="5" shape="100,0 103,3"/>
  </edge>
  <edge id=":J_1" function="internal"><lane id=":J_1_0" index="0" speed="5" length="10" shape="103,3 105,9"/></edge>
  <edge id="in" from="A" to="J" name="Königstraße">
    <!-- a pavement, then two lanes for cars -->
    <lane id="in_0" index="0" allow="pedestrian" speed="2" length="100" shape="0,0 100,0"/>
    <lane id="in_1" index="1" disallow="pedestrian" speed="10" length="100" shape="0,3 100,3"/>
    <lane id="in_2" index="2" speed="10" length="100" shape="0,6 100,6"/>
  </edge>
  <edge id="left" from="J" to="L"><lane id="left_0" index="0" speed="10" length="200" shape="105,9 105,209"/></edge>
  <edge id="on" from="J" to="B"><lane id="on_0" index="0" speed="10" length="50" shape="110,0 160,0"/></edge>
  <edge id="busway" from="J" to="R"><lane id="busway_0" index="0" allow="bus" speed="10" length="50" shape="105,-5 105,-55"/></edge>
  <tlLogic id="J" type="static" programID="0" offset="0">
    <phase duration="30" state="GgG" minDur="5" maxDur="50"/>
    <phase duration="30" state="rrr"/>
  </tlLogic>
  <junction id="A" type="dead_end" x="0" y="0"/>
  <junction id="J" type="traffic_light" x="105" y="0"/>
  <junction id="L" type="dead_end" x="105" y="209"/>
  <junction id="B" type="dead_end" x="160" y="0"/>
  <junction id="R" type="dead_end" x="105" y="-55"/>
  <connection from="in" to="on" fromLane="1" toLane="0" tl="J" linkIndex="0" dir="s" state="O"/>
  <connection from="in" to="left" fromLane="2" toLane="0" via=":J_0_0" tl="J" linkIndex="1" dir="l" state="o"/>
  <connection from="in" to="busway" fromLane="1" toLane="0" tl="J" linkIndex="2" dir="r" state="O"/>
  <connection from=":J_0" to="left" fromLane="0" toLane="0" via=":J_1_0" dir="l" state="m"/>
  <connection from=":J_1" to="left" fromLane="0" toLane="0" dir="l" state="M"/>
</net>
