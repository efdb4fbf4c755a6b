from unison_kv_tb.regression.runner import main

raise SystemExit(main())
