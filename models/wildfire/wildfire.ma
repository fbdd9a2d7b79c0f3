% A wildfire crosses hills of grass, brush and timber, read from GeoTIFFs.
%
% This is Fire2, after Qi Liu's dissertation at Carleton University: each cell works out Rothermel's
% rate of spread from its own fuel and slope. A cell is ? until it catches fire, and from then on
% the minute at which it did. docs/terrain.md runs the same model on LANDFIRE's rasters.

% Anderson's fuel models, the slope in percent, and the aspect in degrees; and a cell's metres.
#BeginMacro(fuel)   hills-fuel.tif   #EndMacro
#BeginMacro(slope)  hills-slope.tif  #EndMacro
#BeginMacro(aspect) hills-aspect.tif #EndMacro
#BeginMacro(cell) 30 #EndMacro

% The cell that is lit.
#BeginMacro(row) 120 #EndMacro
#BeginMacro(column) 40 #EndMacro

% The wind at the height of the flames in km/h, and the compass direction that it comes from.
#BeginMacro(wind) 6 #EndMacro
#BeginMacro(wind_from) 240 #EndMacro
% Percent of water in 1-hour, 10-hour and 100-hour dead fuel, and in live fuel.
#BeginMacro(moistures) 6, 7, 8, 70 #EndMacro

#BeginMacro(site)
  (0,0)~fuel, #Macro(wind), #Macro(wind_from), $slope, $aspect, #Macro(moistures)
#EndMacro

% The minute at which fire from each neighbour would be here. It is ? if that one is not burning,
% or if the rate here is 0. Fire does not slip between two cells of water that touch at a corner.
#BeginMacro(north) (-1, 0) + #Macro(cell) / fsr(180, #Macro(site)) #EndMacro
#BeginMacro(south) ( 1, 0) + #Macro(cell) / fsr(0, #Macro(site)) #EndMacro
#BeginMacro(west) ( 0,-1) + #Macro(cell) / fsr(90, #Macro(site)) #EndMacro
#BeginMacro(east) ( 0, 1) + #Macro(cell) / fsr(270, #Macro(site)) #EndMacro
#BeginMacro(north_west)
  if((-1, 0)~fuel < 14 or ( 0,-1)~fuel < 14,
     (-1,-1) + sqrt(2) * #Macro(cell) / fsr(135, #Macro(site)), ?)
#EndMacro
#BeginMacro(north_east)
  if((-1, 0)~fuel < 14 or ( 0, 1)~fuel < 14,
     (-1, 1) + sqrt(2) * #Macro(cell) / fsr(225, #Macro(site)), ?)
#EndMacro
#BeginMacro(south_west)
  if(( 1, 0)~fuel < 14 or ( 0,-1)~fuel < 14,
     ( 1,-1) + sqrt(2) * #Macro(cell) / fsr(45, #Macro(site)), ?)
#EndMacro
#BeginMacro(south_east)
  if(( 1, 0)~fuel < 14 or ( 0, 1)~fuel < 14,
     ( 1, 1) + sqrt(2) * #Macro(cell) / fsr(315, #Macro(site)), ?)
#EndMacro

#BeginMacro(arrival)
  min(min(min(if(#Macro(north) >= 0, #Macro(north), inf),
              if(#Macro(south) >= 0, #Macro(south), inf)),
          min(if(#Macro(west) >= 0, #Macro(west), inf),
              if(#Macro(east) >= 0, #Macro(east), inf))),
      min(min(if(#Macro(north_west) >= 0, #Macro(north_west), inf),
              if(#Macro(north_east) >= 0, #Macro(north_east), inf)),
          min(if(#Macro(south_west) >= 0, #Macro(south_west), inf),
              if(#Macro(south_east) >= 0, #Macro(south_east), inf))))
#EndMacro

[top]
components : wildfire

[wildfire]
type : cell
border : nowrapped
% A quicker way in replaces the one that a cell is waiting for.
delay : inertial
neighbors : (-1,-1) (-1,0) (-1,1)
            ( 0,-1) ( 0,0) ( 0,1)
            ( 1,-1) ( 1,0) ( 1,1)
neighborports : fuel
statevariables : slope aspect
raster : fuel   #Macro(fuel)
raster : slope  #Macro(slope)
raster : aspect #Macro(aspect)
localtransition : spread
zone : ignition { (#Macro(row), #Macro(column)) }

[ignition]
rule : 0 0 { t }

[spread]
rule : { } 0 { (0,0) != ? or undefcount = 9 }
rule : { #Macro(arrival) } { max(0, #Macro(arrival) * 60000 - time) } { #Macro(arrival) < inf }
rule : { } 0 { t }
