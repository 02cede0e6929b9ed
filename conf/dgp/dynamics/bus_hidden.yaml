_target_: iolab.dgp.dynamics.bus_hidden.RoutedBuses
