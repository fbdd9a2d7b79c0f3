% A cloudburst runs off hills, read from a GeoTIFF, into streams and a river.
%
% A cell holds the depth of its water in millimetres. Water flows to each lower side by Chezy's
% formula, and off the edges of the map. The run ends a while after the rain.

% The ground's height in metres, and a cell's width in metres.
#BeginMacro(elevation) hills-elevation.tif #EndMacro
#BeginMacro(cell) 30 #EndMacro

% Millimetres an hour that fall, and that the ground soaks up.
#BeginMacro(rain) 60 #EndMacro
#BeginMacro(soak) 10 #EndMacro
% The minutes of rain, and of the whole run.
#BeginMacro(rain_minutes) 40 #EndMacro
#BeginMacro(minutes) 60 #EndMacro
% Chezy's coefficient, which is lower on rougher ground, and the seconds in a step.
#BeginMacro(chezy) 10 #EndMacro
#BeginMacro(step) 5 #EndMacro

#BeginMacro(gain)
  (if(time < #Macro(rain_minutes) * 60000, #Macro(rain), 0) - #Macro(soak)) * #Macro(step) / 3600
#EndMacro
% The share of a cell that water a metre deep crosses in a step, if it falls a metre on the way.
#BeginMacro(pace) (#Macro(step) * #Macro(chezy) / power(#Macro(cell), 1.5)) #EndMacro
% What leaves over an edge in a step.
#BeginMacro(spill) -0.2 * (0,0) #EndMacro

% Metres that the water's surface falls toward each side; ? at an edge or next to no-data.
#BeginMacro(level) ((0,0)~ground + (0,0) / 1000) #EndMacro
#BeginMacro(fall_north) (#Macro(level) - ((-1, 0)~ground + (-1, 0) / 1000)) #EndMacro
#BeginMacro(fall_south) (#Macro(level) - (( 1, 0)~ground + ( 1, 0) / 1000)) #EndMacro
#BeginMacro(fall_west)  (#Macro(level) - (( 0,-1)~ground + ( 0,-1) / 1000)) #EndMacro
#BeginMacro(fall_east)  (#Macro(level) - (( 0, 1)~ground + ( 0, 1) / 1000)) #EndMacro

% Millimetres that come in from each side in a step, or leave if negative. Water flows as deep as it
% stands in the higher cell. A step moves at most a fifth of that, or an eighth of the fall, which
% keeps depths positive and ponds calm. Two neighbours work out the same amount, so none is lost.
#BeginMacro(north_depth) if(#Macro(fall_north) > 0, (0,0), (-1, 0)) #EndMacro
#BeginMacro(north)
  if(#Macro(fall_north) = ?, #Macro(spill),
     -sign(#Macro(fall_north)) * min(125 * abs(#Macro(fall_north)), #Macro(north_depth) *
         min(0.2, #Macro(pace) * sqrt(abs(#Macro(fall_north)) * #Macro(north_depth) / 1000))))
#EndMacro
#BeginMacro(south_depth) if(#Macro(fall_south) > 0, (0,0), ( 1, 0)) #EndMacro
#BeginMacro(south)
  if(#Macro(fall_south) = ?, #Macro(spill),
     -sign(#Macro(fall_south)) * min(125 * abs(#Macro(fall_south)), #Macro(south_depth) *
         min(0.2, #Macro(pace) * sqrt(abs(#Macro(fall_south)) * #Macro(south_depth) / 1000))))
#EndMacro
#BeginMacro(west_depth) if(#Macro(fall_west) > 0, (0,0), ( 0,-1)) #EndMacro
#BeginMacro(west)
  if(#Macro(fall_west) = ?, #Macro(spill),
     -sign(#Macro(fall_west)) * min(125 * abs(#Macro(fall_west)), #Macro(west_depth) *
         min(0.2, #Macro(pace) * sqrt(abs(#Macro(fall_west)) * #Macro(west_depth) / 1000))))
#EndMacro
#BeginMacro(east_depth) if(#Macro(fall_east) > 0, (0,0), ( 0, 1)) #EndMacro
#BeginMacro(east)
  if(#Macro(fall_east) = ?, #Macro(spill),
     -sign(#Macro(fall_east)) * min(125 * abs(#Macro(fall_east)), #Macro(east_depth) *
         min(0.2, #Macro(pace) * sqrt(abs(#Macro(fall_east)) * #Macro(east_depth) / 1000))))
#EndMacro

[top]
components : runoff

[runoff]
type : cell
border : nowrapped
neighbors : (0,0) (-1,0) (1,0) (0,-1) (0,1)
neighborports : ground
initialvalue : 0
raster : ground #Macro(elevation)
localtransition : flow

[flow]
rule : ? 0 { (0,0)~ground = ? }
rule : { max(0, (0,0) + #Macro(north) + #Macro(south) + #Macro(west) + #Macro(east)
                + #Macro(gain)) }
       { #Macro(step) * 1000 } { time < #Macro(minutes) * 60000 }
rule : { } 0 { t }
