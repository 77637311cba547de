# Adds measured data to the multipath study: five UWB flights by Batstone, Oskarsson and Åström
# (Lund University; EUSIPCO 2016, doi:10.1109/EUSIPCO.2016.7760673; MIT licence).
#   ./run snakemake --cores all multipath --configfile config/multipath-flights.yaml
studies:
  multipath:
    flights: [4, 7, 9, 10, 12]
