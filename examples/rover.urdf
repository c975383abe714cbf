<?xml version="1.0"?>
<!-- The tutorial's skid-steer rover. Like many a real URDF, it has no inertias. -->
<robot name="rover">
  <link name="base_link">
    <collision>
      <origin xyz="0 0 0.04"/>
      <geometry><box size="0.40 0.26 0.14"/></geometry>
    </collision>
  </link>
  <link name="front_left_wheel">
    <collision>
      <origin rpy="1.5708 0 0"/>
      <geometry><cylinder radius="0.07" length="0.04"/></geometry>
    </collision>
  </link>
  <joint name="front_left_axle" type="continuous">
    <parent link="base_link"/>
    <child link="front_left_wheel"/>
    <origin xyz="0.11 0.155 0"/>
    <axis xyz="0 1 0"/>
    <limit effort="2" velocity="17"/>
  </joint>
  <link name="front_right_wheel">
    <collision>
      <origin rpy="1.5708 0 0"/>
      <geometry><cylinder radius="0.07" length="0.04"/></geometry>
    </collision>
  </link>
  <joint name="front_right_axle" type="continuous">
    <parent link="base_link"/>
    <child link="front_right_wheel"/>
    <origin xyz="0.11 -0.155 0"/>
    <axis xyz="0 1 0"/>
    <limit effort="2" velocity="17"/>
  </joint>
  <link name="rear_left_wheel">
    <collision>
      <origin rpy="1.5708 0 0"/>
      <geometry><cylinder radius="0.07" length="0.04"/></geometry>
    </collision>
  </link>
  <joint name="rear_left_axle" type="continuous">
    <parent link="base_link"/>
    <child link="rear_left_wheel"/>
    <origin xyz="-0.11 0.155 0"/>
    <axis xyz="0 1 0"/>
    <limit effort="2" velocity="17"/>
  </joint>
  <link name="rear_right_wheel">
    <collision>
      <origin rpy="1.5708 0 0"/>
      <geometry><cylinder radius="0.07" length="0.04"/></geometry>
    </collision>
  </link>
  <joint name="rear_right_axle" type="continuous">
    <parent link="base_link"/>
    <child link="rear_right_wheel"/>
    <origin xyz="-0.11 -0.155 0"/>
    <axis xyz="0 1 0"/>
    <limit effort="2" velocity="17"/>
  </joint>
</robot>
