from relicheck.cli import main

main()
