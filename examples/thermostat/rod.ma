% A rod that is heated at one end, under a thermostat whose sensor sits in the middle.

[top]
components : rod control@Thermostat
out : heater
link : heater@control heater@rod
link : sensor@rod temperature@control
link : heater@control heater

[control]
low : 19
high : 21
delay : 00:00:02:000

[rod]
type : cell
dim : (1,9)
delay : transport
neighbors : (0,-1) (0,0) (0,1)
initialvalue : 10
localtransition : conduction
in : heater
out : sensor
link : heater power@rod(0,0)
link : out@rod(0,4) sensor
portInTransition : power@rod(0,0) switching

[conduction]
% The ends keep their temperatures.
rule : { (0,0) } 1000 { cellpos(1) = 0 or cellpos(1) = 8 }
rule : { ((0,-1) + (0,0) + (0,1)) / 3 } 1000 { t }

[switching]
rule : { if(portValue(thisPort) = 1, 60, 10) } 0 { t }
