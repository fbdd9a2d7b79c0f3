% Makes up the landscape on which `wildfire` and `runoff` run.
%
% A river winds from north to south between hills that are sums of waves. The cells are 30 m wide.
% The layers have the units and codes of LANDFIRE's, and docs/terrain.md shows how they became the
% GeoTIFFs of the other two models.

#BeginMacro(y) cellpos(0) #EndMacro
#BeginMacro(x) cellpos(1) #EndMacro

% Cells east of the river.
#BeginMacro(across)
  (#Macro(x) - 172 - 16 * sin(#Macro(y) / 21) - 5 * sin(#Macro(y) / 8 + 1))
#EndMacro

% Ridges, spurs and knolls, from about -1 to 1.
#BeginMacro(relief)
  ( 0.55 * sin(#Macro(y) / 11 + 1.3 * sin(#Macro(x) / 29))
  + 0.30 * sin(#Macro(x) / 9 - #Macro(y) / 23 + sin(#Macro(y) / 13))
  + 0.12 * sin(#Macro(x) / 4.1 + #Macro(y) / 5.3) * cos(#Macro(y) / 6.7 - #Macro(x) / 15))
#EndMacro

% Metres that the ground rises for each metre to the south, and to the west; 0 at the edges.
#BeginMacro(to_south)
  if(#Macro(y) = 0 or (1,0)~ground = ?, 0, ((1,0)~ground - (-1,0)~ground) / 60)
#EndMacro
#BeginMacro(to_west)
  if(#Macro(x) = 0 or (0,1)~ground = ?, 0, ((0,-1)~ground - (0,1)~ground) / 60)
#EndMacro

[top]
components : hills

[hills]
type : cell
dim : (160,240)
neighbors : von_neumann(1)
neighborports : ground
statevariables : elevation slope aspect fuel
localtransition : shape

[shape]
let : from_river := abs(#Macro(across))
let : steepness := rectToPolar_r(#Macro(to_south), #Macro(to_west))
rule : { ~ground := 300 - 0.4 * #Macro(y) + 1.6 * from_river
                    + 70 * tanh(from_river / 45) * (1 + #Macro(relief)); }
       1 { cell~ground = ? }

% Water; grass on the valley's floor; rock on the steepest ground; brush on sunny slopes; and
% timber, which is more open lower down. A map shows the elevation, unless --layer names another.
rule : { ~out := $elevation; }
       { $elevation := round(cell~ground);
         $slope := round(100 * steepness);
         $aspect := if($slope = 0, -1,
           remainder(round(360 + radToDeg(atan2(#Macro(to_west), #Macro(to_south)))), 360));
         $fuel := if(from_river < 1.5, 98,
                  if(from_river < 14 + 8 * #Macro(relief), 1,
                  if($slope > 24, 99,
                  if($slope > 12 and abs($aspect - 170) < 60, 5,
                  if($elevation < 480, 2, 10))))); }
       1 { t }
