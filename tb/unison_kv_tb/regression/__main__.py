from unison_kv_tb.regression.command import main

raise SystemExit(main())
