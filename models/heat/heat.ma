% Heat spreads through a plate from a hot block to a cold bar.
%
% Each second a cell moves towards its four neighbours: the explicit finite-difference form of
% the heat equation. Zones hold the block and the bar at their temperatures, and the plate's
% edges are joined, so no heat is lost there.

% Temperatures in degrees Celsius.
#BeginMacro(hot) 100 #EndMacro
#BeginMacro(cold) 0 #EndMacro
#BeginMacro(room) 20 #EndMacro
% In cells squared a second. The scheme is stable up to 0.25.
#BeginMacro(diffusivity) 0.2 #EndMacro
#BeginMacro(minutes) 30 #EndMacro

[top]
components : plate

[plate]
type : cell
dim : (128,128)
border : wrapped
delay : transport
neighbors : von_neumann(1)
initialvalue : #Macro(room)
localtransition : conduct
zone : heater { (54,30)..(73,49) }
zone : cooler { (24,90)..(103,93) }

[conduct]
let : laplacian := (-1,0) + (1,0) + (0,-1) + (0,1) - 4 * cell
rule : { cell + #Macro(diffusivity) * laplacian } 1s { time < #Macro(minutes) * 1min }
rule : cell 1s { t }

[heater]
rule : { #Macro(hot) } 1s { t }

[cooler]
rule : { #Macro(cold) } 1s { t }
