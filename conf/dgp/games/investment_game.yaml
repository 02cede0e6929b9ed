_target_: iolab.dgp.games.investment.InvestmentGame
