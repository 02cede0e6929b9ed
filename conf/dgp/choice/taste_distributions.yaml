_target_: iolab.dgp.choice.tastes.TasteDistributions
