from smetsim.cli.main import main

main()
