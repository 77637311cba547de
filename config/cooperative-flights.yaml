# Adds measured data to the cooperative study: five UWB flights by Batstone, Oskarsson and Åström
# (Lund University; EUSIPCO 2016, doi:10.1109/EUSIPCO.2016.7760673; MIT licence).
#   ./run snakemake --cores all cooperative --configfile config/cooperative-flights.yaml
studies:
  cooperative:
    flights:
      numbers: [4, 7, 9, 10, 12]
      displacement: 0.3
