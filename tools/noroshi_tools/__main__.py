from noroshi_tools.cli import main

main()
