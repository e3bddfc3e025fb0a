from dyntree._cli import main

main()
