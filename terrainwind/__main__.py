from terrainwind.cli.app import main

main()
