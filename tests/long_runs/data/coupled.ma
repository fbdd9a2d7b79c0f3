#include(step.inc)
[top]
components : jobs@Generator queue@Queue cpu@CPU meter@Transducer belt pond
in : poke
out : done load level
link : out@jobs in@queue  out@jobs arrived@meter
link : out@queue in@cpu
link : out@cpu done@queue  out@cpu solved@meter  out@cpu in@belt
link : poke in@belt
link : out@belt done  out@belt in@pond
link : level@pond level
link : cpuusage@meter load

[jobs]
distribution : exponential
mean : 0.1

[queue]
preparation : 00:00:00:010

[cpu]
distribution : exponential
mean : 0.12

[meter]
frecuence : 00:00:00:700

[belt]
type : cell
dim : (4,3)
neighbors : (-1,0) (0,0)
initialvalue : 0
defaultDelayTime : 0
in : in
out : out
link : in in@belt(0,1)
link : out@belt(3,1) out
localtransition : carry

[carry]
rule : { (-1,0) } { 100 + randInt(2) * 150 } { cellpos(0) > 0 }
rule : { (0,0) } 0 { t }

[pond]
type : cell
dim : (4,4)
border : wrapped
delay : inertial
neighbors : (-1,0) (0,-1) (0,0)
initialvalue : 1
statevariables : drops
statevalues : 0
defaultDelayTime : 20
in : in
out : level
link : in in@pond(1,1)
link : level@pond(2,2) level
portInTransition : in@pond(1,1) splash
localtransition : calm
zone : choppy { (2,0)..(3,3) }

[splash]
rule : { portValue(thisPort)!0 } { $drops := $drops + 1; } 20 { t }

[calm]
rule : { ((-1,0) + (0,-1)) / 2 + send(level, (0,0)) } { 90 + 40 * cellpos(1) } { t }

[choppy]
rule : { ((-1,0) + (0,-1)) / #Macro(step) + send(level, (0,0)) } { 90 + 40 * cellpos(1) } { t }
