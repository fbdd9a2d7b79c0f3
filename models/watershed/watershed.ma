% Rain gathers in the valleys of a watershed.
%
% The equations are those of the Watershed model in Qi Liu's theses at Carleton University.
% Plane 0 holds the depth of the water, and plane 1 the height of the ground. Every cell of
% plane 0 changes every second, so the run is all arithmetic. It shows zones and a third axis.

% Cells along each side, and how long it rains.
#BeginMacro(size) 320 #EndMacro
#BeginMacro(minutes) 30 #EndMacro
% How steep the ground is.
#BeginMacro(slope) 0.1 #EndMacro
% The water that stays on each kind of ground in a second.
#BeginMacro(rain_on_grass) 0.07 #EndMacro
#BeginMacro(rain_on_stones) 0.09 #EndMacro
#BeginMacro(rain_on_soil) 0.12 #EndMacro

#BeginMacro(raining) time < #Macro(minutes) * 1min #EndMacro

% The level of the water here, and on each side.
#BeginMacro(here)  (( 0, 0,0) + ( 0, 0,1)) #EndMacro
#BeginMacro(north) ((-1, 0,0) + (-1, 0,1)) #EndMacro
#BeginMacro(south) (( 1, 0,0) + ( 1, 0,1)) #EndMacro
#BeginMacro(west)  (( 0,-1,0) + ( 0,-1,1)) #EndMacro
#BeginMacro(east)  (( 0, 1,0) + ( 0, 1,1)) #EndMacro

% What runs off to lower sides, and in from higher ones.
#BeginMacro(flow)
  - outflow(#Macro(north)) - outflow(#Macro(south)) - outflow(#Macro(west)) - outflow(#Macro(east))
  + inflow(#Macro(north), (-1, 0,0)) + inflow(#Macro(south), (1,0,0))
  + inflow(#Macro(west),  ( 0,-1,0)) + inflow(#Macro(east),  (0,1,0))
#EndMacro

[top]
components : watershed

[watershed]
type : cell
dim : (#Macro(size), #Macro(size), 2)
border : nowrapped
delay : inertial
neighbors : (0,0,0) (-1,0,0) (1,0,0) (0,-1,0) (0,1,0)
            (0,0,1) (-1,0,1) (1,0,1) (0,-1,1) (0,1,1)
initialvalue : 0
localtransition : soil
% What a zone has outside the space is ignored.
zone : grass  { (0,  0,0)..(#Macro(size),105,0) }
zone : stones { (0,214,0)..(#Macro(size),#Macro(size),0) }
zone : ground { (0,  0,1)..(#Macro(size),#Macro(size),1) }
% The flow to and from a side whose water stands at `level`. Past the edge, `if` gives 0.
let : here := #Macro(here)
define : outflow(level) := if(here > level, (here - level) / 1000 * cell / 1000, 0)
define : inflow(level, depth) := if(level > here, (level - here) * depth / 1000, 0)

[grass]
rule : { #Macro(rain_on_grass) + cell #Macro(flow) } 1s { #Macro(raining) }
else : still

[stones]
rule : { #Macro(rain_on_stones) + cell #Macro(flow) } 1s { #Macro(raining) }
else : still

[soil]
rule : { #Macro(rain_on_soil) + cell #Macro(flow) } 1s { #Macro(raining) }
else : still

[still]
rule : cell 1s { t }

% Basins of 64 by 48 cells, raised before the first rain lands.
[ground]
rule : { #Macro(slope) * (3 * abs(remainder(cellpos(0), 64) - 32)
                        + 2 * abs(remainder(cellpos(1), 48) - 24)) } 500 { t }
