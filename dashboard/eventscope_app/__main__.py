from eventscope_app.cli import main

main()
