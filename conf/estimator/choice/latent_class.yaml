_target_: iolab.estimators.choice.latent_class.LatentClass
