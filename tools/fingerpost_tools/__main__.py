from fingerpost_tools.cli.main import main

main()
