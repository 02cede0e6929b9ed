_target_: iolab.estimators.games.pooling.PoolingTests
draws: 199
permute: true
