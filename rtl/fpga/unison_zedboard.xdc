# ZedBoard, xc7z020clg484-1. The pins and bank voltages are from Avnet's Zedboard-Master.xdc
# in github.com/Digilent/digilent-xdc.

set_property -dict {PACKAGE_PIN Y9 IOSTANDARD LVCMOS33} [get_ports clk_i]
create_clock -name clk -period 10.000 [get_ports clk_i]

# BTNC. Its bank follows jumper J18, which is 1.8 V by default.
set_property -dict {PACKAGE_PIN P16 IOSTANDARD LVCMOS18} [get_ports button_i]

# JA2 sends and JA3 receives.
set_property -dict {PACKAGE_PIN AA11 IOSTANDARD LVCMOS33} [get_ports uart_tx_o]
set_property -dict {PACKAGE_PIN Y10 IOSTANDARD LVCMOS33 PULLUP true} [get_ports uart_rx_i]

# LD0 to LD2
set_property -dict {PACKAGE_PIN T22 IOSTANDARD LVCMOS33} [get_ports {led_o[0]}]
set_property -dict {PACKAGE_PIN T21 IOSTANDARD LVCMOS33} [get_ports {led_o[1]}]
set_property -dict {PACKAGE_PIN U22 IOSTANDARD LVCMOS33} [get_ports {led_o[2]}]

# The inputs pass synchronisers, and nothing samples the outputs with this clock.
set_false_path -from [get_ports {button_i uart_rx_i}]
set_false_path -to [get_ports {uart_tx_o led_o[*]}]
