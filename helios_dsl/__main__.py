from helios_dsl.cli import main

main()
