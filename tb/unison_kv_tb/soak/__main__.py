from unison_kv_tb.soak.campaign import main

raise SystemExit(main())
