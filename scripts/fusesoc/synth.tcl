# The Yosys template of unison.core. Edalize's own reads the sources with read_verilog, which
# cannot take this design, so the commands that Edalize wrote are caught and turned into one
# read_slang.

source edalize_yosys_procs.tcl

set arguments {}
proc read_verilog {flag path} { lappend ::arguments $path }
proc chparam {flag name value module} { lappend ::arguments -G $name=$value }
proc synth_xilinx {args} { yosys synth_xilinx {*}$args }

read_files
set_params
yosys read_slang -j 1 --top $top {*}$arguments
synth $top
yosys tee -o $name.stat stat -tech xilinx
yosys write_json $name.json
