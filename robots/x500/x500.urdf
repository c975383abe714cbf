<?xml version="1.0"?>
<!-- Holybro X500 with a lidar. The root link lies at the centre of the frame.
     robot.yaml gives the sources. Each visual is identical to the collision shape after it. -->
<robot name="x500">
  <material name="black"><color rgba="0.1 0.1 0.11 1"/></material>
  <material name="silver"><color rgba="0.75 0.76 0.78 1"/></material>
  <material name="orange"><color rgba="0.95 0.45 0.1 1"/></material>
  <material name="carbon"><color rgba="0.17 0.17 0.19 1"/></material>
  <link name="base_link">
    <inertial>
      <origin xyz="0 0 0"/>
      <mass value="1.96"/>
      <inertia ixx="0.032" iyy="0.032" izz="0.06" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual name="hub">
      <origin xyz="0 0 0"/>
      <geometry><box size="0.15 0.15 0.06"/></geometry>
      <material name="black"/>
    </visual>
    <collision name="hub">
      <origin xyz="0 0 0"/>
      <geometry><box size="0.15 0.15 0.06"/></geometry>
    </collision>
    <visual name="battery">
      <origin xyz="0 0 -0.06"/>
      <geometry><box size="0.16 0.07 0.06"/></geometry>
      <material name="orange"/>
    </visual>
    <collision name="battery">
      <origin xyz="0 0 -0.06"/>
      <geometry><box size="0.16 0.07 0.06"/></geometry>
    </collision>
    <visual name="lidar">
      <origin xyz="0 0 0.067"/>
      <geometry><cylinder radius="0.044" length="0.074"/></geometry>
      <material name="silver"/>
    </visual>
    <collision name="lidar">
      <origin xyz="0 0 0.067"/>
      <geometry><cylinder radius="0.044" length="0.074"/></geometry>
    </collision>
    <visual name="left_arms">
      <origin xyz="0 0 0" rpy="0 0 0.785398163"/>
      <geometry><box size="0.52 0.022 0.022"/></geometry>
      <material name="carbon"/>
    </visual>
    <collision name="left_arms">
      <origin xyz="0 0 0" rpy="0 0 0.785398163"/>
      <geometry><box size="0.52 0.022 0.022"/></geometry>
    </collision>
    <visual name="right_arms">
      <origin xyz="0 0 0" rpy="0 0 -0.785398163"/>
      <geometry><box size="0.52 0.022 0.022"/></geometry>
      <material name="carbon"/>
    </visual>
    <collision name="right_arms">
      <origin xyz="0 0 0" rpy="0 0 -0.785398163"/>
      <geometry><box size="0.52 0.022 0.022"/></geometry>
    </collision>
    <visual name="front_left_motor">
      <origin xyz="0.176777 0.176777 0.0115"/>
      <geometry><cylinder radius="0.018" length="0.045"/></geometry>
      <material name="black"/>
    </visual>
    <collision name="front_left_motor">
      <origin xyz="0.176777 0.176777 0.0115"/>
      <geometry><cylinder radius="0.018" length="0.045"/></geometry>
    </collision>
    <visual name="front_right_motor">
      <origin xyz="0.176777 -0.176777 0.0115"/>
      <geometry><cylinder radius="0.018" length="0.045"/></geometry>
      <material name="black"/>
    </visual>
    <collision name="front_right_motor">
      <origin xyz="0.176777 -0.176777 0.0115"/>
      <geometry><cylinder radius="0.018" length="0.045"/></geometry>
    </collision>
    <visual name="rear_left_motor">
      <origin xyz="-0.176777 0.176777 0.0115"/>
      <geometry><cylinder radius="0.018" length="0.045"/></geometry>
      <material name="black"/>
    </visual>
    <collision name="rear_left_motor">
      <origin xyz="-0.176777 0.176777 0.0115"/>
      <geometry><cylinder radius="0.018" length="0.045"/></geometry>
    </collision>
    <visual name="rear_right_motor">
      <origin xyz="-0.176777 -0.176777 0.0115"/>
      <geometry><cylinder radius="0.018" length="0.045"/></geometry>
      <material name="black"/>
    </visual>
    <collision name="rear_right_motor">
      <origin xyz="-0.176777 -0.176777 0.0115"/>
      <geometry><cylinder radius="0.018" length="0.045"/></geometry>
    </collision>
    <visual name="left_leg">
      <origin xyz="0 0.09 -0.125" rpy="0.33 0 0"/>
      <geometry><cylinder radius="0.01" length="0.21"/></geometry>
      <material name="carbon"/>
    </visual>
    <collision name="left_leg">
      <origin xyz="0 0.09 -0.125" rpy="0.33 0 0"/>
      <geometry><cylinder radius="0.01" length="0.21"/></geometry>
    </collision>
    <visual name="right_leg">
      <origin xyz="0 -0.09 -0.125" rpy="-0.33 0 0"/>
      <geometry><cylinder radius="0.01" length="0.21"/></geometry>
      <material name="carbon"/>
    </visual>
    <collision name="right_leg">
      <origin xyz="0 -0.09 -0.125" rpy="-0.33 0 0"/>
      <geometry><cylinder radius="0.01" length="0.21"/></geometry>
    </collision>
    <visual name="left_skid">
      <origin xyz="0 0.124 -0.224" rpy="0 1.570796327 0"/>
      <geometry><cylinder radius="0.011" length="0.26"/></geometry>
      <material name="black"/>
    </visual>
    <collision name="left_skid">
      <origin xyz="0 0.124 -0.224" rpy="0 1.570796327 0"/>
      <geometry><cylinder radius="0.011" length="0.26"/></geometry>
    </collision>
    <visual name="right_skid">
      <origin xyz="0 -0.124 -0.224" rpy="0 1.570796327 0"/>
      <geometry><cylinder radius="0.011" length="0.26"/></geometry>
      <material name="black"/>
    </visual>
    <collision name="right_skid">
      <origin xyz="0 -0.124 -0.224" rpy="0 1.570796327 0"/>
      <geometry><cylinder radius="0.011" length="0.26"/></geometry>
    </collision>
  </link>
  <link name="front_left_rotor_link">
    <inertial>
      <origin xyz="0 0 0"/>
      <mass value="0.01"/>
      <inertia ixx="2e-05" iyy="2e-05" izz="4e-05" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual name="disc">
      <origin xyz="0 0 0"/>
      <geometry><cylinder radius="0.15" length="0.008"/></geometry>
      <material name="carbon"/>
    </visual>
    <collision name="disc">
      <origin xyz="0 0 0"/>
      <geometry><cylinder radius="0.15" length="0.008"/></geometry>
    </collision>
  </link>
  <joint name="front_left_rotor" type="continuous">
    <parent link="base_link"/>
    <child link="front_left_rotor_link"/>
    <origin xyz="0.176777 0.176777 0.038"/>
    <axis xyz="0 0 1"/>
  </joint>
  <link name="front_right_rotor_link">
    <inertial>
      <origin xyz="0 0 0"/>
      <mass value="0.01"/>
      <inertia ixx="2e-05" iyy="2e-05" izz="4e-05" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual name="disc">
      <origin xyz="0 0 0"/>
      <geometry><cylinder radius="0.15" length="0.008"/></geometry>
      <material name="carbon"/>
    </visual>
    <collision name="disc">
      <origin xyz="0 0 0"/>
      <geometry><cylinder radius="0.15" length="0.008"/></geometry>
    </collision>
  </link>
  <joint name="front_right_rotor" type="continuous">
    <parent link="base_link"/>
    <child link="front_right_rotor_link"/>
    <origin xyz="0.176777 -0.176777 0.038"/>
    <axis xyz="0 0 1"/>
  </joint>
  <link name="rear_left_rotor_link">
    <inertial>
      <origin xyz="0 0 0"/>
      <mass value="0.01"/>
      <inertia ixx="2e-05" iyy="2e-05" izz="4e-05" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual name="disc">
      <origin xyz="0 0 0"/>
      <geometry><cylinder radius="0.15" length="0.008"/></geometry>
      <material name="carbon"/>
    </visual>
    <collision name="disc">
      <origin xyz="0 0 0"/>
      <geometry><cylinder radius="0.15" length="0.008"/></geometry>
    </collision>
  </link>
  <joint name="rear_left_rotor" type="continuous">
    <parent link="base_link"/>
    <child link="rear_left_rotor_link"/>
    <origin xyz="-0.176777 0.176777 0.038"/>
    <axis xyz="0 0 1"/>
  </joint>
  <link name="rear_right_rotor_link">
    <inertial>
      <origin xyz="0 0 0"/>
      <mass value="0.01"/>
      <inertia ixx="2e-05" iyy="2e-05" izz="4e-05" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual name="disc">
      <origin xyz="0 0 0"/>
      <geometry><cylinder radius="0.15" length="0.008"/></geometry>
      <material name="carbon"/>
    </visual>
    <collision name="disc">
      <origin xyz="0 0 0"/>
      <geometry><cylinder radius="0.15" length="0.008"/></geometry>
    </collision>
  </link>
  <joint name="rear_right_rotor" type="continuous">
    <parent link="base_link"/>
    <child link="rear_right_rotor_link"/>
    <origin xyz="-0.176777 -0.176777 0.038"/>
    <axis xyz="0 0 1"/>
  </joint>
</robot>
