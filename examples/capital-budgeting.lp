\ A bakery chain picks projects for the next three years. Figures are in thousands.
Maximize
 value: 410 second_bakery + 95.5 new_ovens + 130 delivery_vans + 72 web_shop
   + 188 flour_mill + 64.5 solar_roof + 120 cafe + 58 cold_store
Subject To
 year_1: 220 second_bakery + 60 new_ovens + 45 delivery_vans + 30 web_shop
   + 90 flour_mill + 55 solar_roof + 40 cafe + 35 cold_store <= 380
 year_2: 140 second_bakery + 10 new_ovens + 45 delivery_vans + 15 web_shop
   + 110 flour_mill + 50 cafe + 10 cold_store <= 260
 year_3: 40 second_bakery + 45 delivery_vans + 15 web_shop + 30 flour_mill + 35 cafe <= 130
 managers: 3 second_bakery + new_ovens + delivery_vans + web_shop + 2 flour_mill + 2 cafe <= 6
 shop_needs_vans: web_shop - delivery_vans <= 0
 one_building_site: second_bakery + flour_mill <= 1
Binary
 second_bakery new_ovens delivery_vans web_shop flour_mill solar_roof cafe cold_store
End
