<?xml version="1.0"?>
<!-- DJI F450 with a lidar. The root link lies at the centre of the frame.
     robot.yaml gives the sources. Each visual is identical to the collision shape after it. -->
<robot name="f450">
  <material name="black"><color rgba="0.1 0.1 0.11 1"/></material>
  <material name="grey"><color rgba="0.45 0.46 0.48 1"/></material>
  <material name="silver"><color rgba="0.75 0.76 0.78 1"/></material>
  <material name="red"><color rgba="0.82 0.1 0.1 1"/></material>
  <material name="white"><color rgba="0.93 0.93 0.93 1"/></material>
  <material name="blue"><color rgba="0.12 0.3 0.7 1"/></material>
  <link name="base_link">
    <inertial>
      <origin xyz="0 0 0"/>
      <mass value="1.66"/>
      <inertia ixx="0.022" iyy="0.022" izz="0.041" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual name="hub">
      <origin xyz="0 0 0"/>
      <geometry><box size="0.14 0.14 0.06"/></geometry>
      <material name="black"/>
    </visual>
    <collision name="hub">
      <origin xyz="0 0 0"/>
      <geometry><box size="0.14 0.14 0.06"/></geometry>
    </collision>
    <visual name="battery">
      <origin xyz="0 0 -0.055"/>
      <geometry><box size="0.15 0.06 0.05"/></geometry>
      <material name="blue"/>
    </visual>
    <collision name="battery">
      <origin xyz="0 0 -0.055"/>
      <geometry><box size="0.15 0.06 0.05"/></geometry>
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
    <visual name="front_left_arm">
      <origin xyz="0.10253 0.10253 0.01" rpy="0 0 0.785398163"/>
      <geometry><box size="0.2 0.035 0.04"/></geometry>
      <material name="red"/>
    </visual>
    <collision name="front_left_arm">
      <origin xyz="0.10253 0.10253 0.01" rpy="0 0 0.785398163"/>
      <geometry><box size="0.2 0.035 0.04"/></geometry>
    </collision>
    <visual name="front_right_arm">
      <origin xyz="0.10253 -0.10253 0.01" rpy="0 0 -0.785398163"/>
      <geometry><box size="0.2 0.035 0.04"/></geometry>
      <material name="red"/>
    </visual>
    <collision name="front_right_arm">
      <origin xyz="0.10253 -0.10253 0.01" rpy="0 0 -0.785398163"/>
      <geometry><box size="0.2 0.035 0.04"/></geometry>
    </collision>
    <visual name="rear_left_arm">
      <origin xyz="-0.10253 0.10253 0.01" rpy="0 0 2.35619449"/>
      <geometry><box size="0.2 0.035 0.04"/></geometry>
      <material name="white"/>
    </visual>
    <collision name="rear_left_arm">
      <origin xyz="-0.10253 0.10253 0.01" rpy="0 0 2.35619449"/>
      <geometry><box size="0.2 0.035 0.04"/></geometry>
    </collision>
    <visual name="rear_right_arm">
      <origin xyz="-0.10253 -0.10253 0.01" rpy="0 0 -2.35619449"/>
      <geometry><box size="0.2 0.035 0.04"/></geometry>
      <material name="white"/>
    </visual>
    <collision name="rear_right_arm">
      <origin xyz="-0.10253 -0.10253 0.01" rpy="0 0 -2.35619449"/>
      <geometry><box size="0.2 0.035 0.04"/></geometry>
    </collision>
    <visual name="front_left_leg">
      <origin xyz="0.12 0.12 -0.075"/>
      <geometry><cylinder radius="0.011" length="0.13"/></geometry>
      <material name="red"/>
    </visual>
    <collision name="front_left_leg">
      <origin xyz="0.12 0.12 -0.075"/>
      <geometry><cylinder radius="0.011" length="0.13"/></geometry>
    </collision>
    <visual name="front_right_leg">
      <origin xyz="0.12 -0.12 -0.075"/>
      <geometry><cylinder radius="0.011" length="0.13"/></geometry>
      <material name="red"/>
    </visual>
    <collision name="front_right_leg">
      <origin xyz="0.12 -0.12 -0.075"/>
      <geometry><cylinder radius="0.011" length="0.13"/></geometry>
    </collision>
    <visual name="rear_left_leg">
      <origin xyz="-0.12 0.12 -0.075"/>
      <geometry><cylinder radius="0.011" length="0.13"/></geometry>
      <material name="white"/>
    </visual>
    <collision name="rear_left_leg">
      <origin xyz="-0.12 0.12 -0.075"/>
      <geometry><cylinder radius="0.011" length="0.13"/></geometry>
    </collision>
    <visual name="rear_right_leg">
      <origin xyz="-0.12 -0.12 -0.075"/>
      <geometry><cylinder radius="0.011" length="0.13"/></geometry>
      <material name="white"/>
    </visual>
    <collision name="rear_right_leg">
      <origin xyz="-0.12 -0.12 -0.075"/>
      <geometry><cylinder radius="0.011" length="0.13"/></geometry>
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
      <geometry><cylinder radius="0.11" length="0.008"/></geometry>
      <material name="grey"/>
    </visual>
    <collision name="disc">
      <origin xyz="0 0 0"/>
      <geometry><cylinder radius="0.11" length="0.008"/></geometry>
    </collision>
  </link>
  <joint name="front_left_rotor" type="continuous">
    <parent link="base_link"/>
    <child link="front_left_rotor_link"/>
    <origin xyz="0.159099 0.159099 0.034"/>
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
      <geometry><cylinder radius="0.11" length="0.008"/></geometry>
      <material name="grey"/>
    </visual>
    <collision name="disc">
      <origin xyz="0 0 0"/>
      <geometry><cylinder radius="0.11" length="0.008"/></geometry>
    </collision>
  </link>
  <joint name="front_right_rotor" type="continuous">
    <parent link="base_link"/>
    <child link="front_right_rotor_link"/>
    <origin xyz="0.159099 -0.159099 0.034"/>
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
      <geometry><cylinder radius="0.11" length="0.008"/></geometry>
      <material name="grey"/>
    </visual>
    <collision name="disc">
      <origin xyz="0 0 0"/>
      <geometry><cylinder radius="0.11" length="0.008"/></geometry>
    </collision>
  </link>
  <joint name="rear_left_rotor" type="continuous">
    <parent link="base_link"/>
    <child link="rear_left_rotor_link"/>
    <origin xyz="-0.159099 0.159099 0.034"/>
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
      <geometry><cylinder radius="0.11" length="0.008"/></geometry>
      <material name="grey"/>
    </visual>
    <collision name="disc">
      <origin xyz="0 0 0"/>
      <geometry><cylinder radius="0.11" length="0.008"/></geometry>
    </collision>
  </link>
  <joint name="rear_right_rotor" type="continuous">
    <parent link="base_link"/>
    <child link="rear_right_rotor_link"/>
    <origin xyz="-0.159099 -0.159099 0.034"/>
    <axis xyz="0 0 1"/>
  </joint>
</robot>
