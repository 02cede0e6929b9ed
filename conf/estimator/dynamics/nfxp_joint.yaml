_target_: iolab.estimators.dynamics.nfxp_joint.JointNFXP
