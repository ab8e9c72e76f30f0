from mile_core.cli import main

raise SystemExit(main())
