from unison_kv.cli import main

raise SystemExit(main())
