from infimum_cli.main import main

main()
