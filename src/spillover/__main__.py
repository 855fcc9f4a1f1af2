from spillover.cli.main import launch

launch()
