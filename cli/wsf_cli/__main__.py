from wsf_cli import main

main()
