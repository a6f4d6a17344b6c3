# Public archives of gridded rain. README.md says where each address comes from.
metadata:
  description: Public archives of gridded rain, as their owners publish them

sources:
  radklim:
    description: RADKLIM 2017.002 RW. Hourly gauge-adjusted radar rain over Germany, 1 km, from 2001
    # intake has no driver for RADOLAN binaries, so it can list this entry and only ffa can read it.
    driver: intake.source.base.DataSource
    args:
      urlpath: https://opendata.dwd.de/climate_environment/CDC/grids_germany/hourly/radolan/reproc/2017_002/bin/20*/RW2017.002_*.tar.gz
    metadata: &radklim
      owner: Deutscher Wetterdienst (DWD)
      licence: >-
        Free to use with the source named (GeoNutzV, CC BY 4.0):
        https://opendata.dwd.de/climate_environment/CDC/Terms_of_use.pdf
      citation: >-
        Winterrath, T., Brendel, C., Hafer, M., Junghänel, T., Klameth, A., Lengfeld, K.,
        Walawender, E., Weigl, E. and Becker, A. (2018): RADKLIM Version 2017.002: Reprocessed
        gauge-adjusted radar data, one-hour precipitation sums (RW).
        doi:10.5676/DWD/RADKLIM_RW_V2017.002
      documentation: https://opendata.dwd.de/climate_environment/CDC/help/landing_pages/doi_landingpage_RADKLIM_RW_V2017.002-en.html

  radklim_2017_12:
    description: One month of RADKLIM, about 25 MB, to try it out
    driver: intake.source.base.DataSource
    args:
      urlpath: https://opendata.dwd.de/climate_environment/CDC/grids_germany/hourly/radolan/reproc/2017_002/bin/2017/RW2017.002_201712.tar.gz
    metadata: *radklim

  aorc:
    description: AORC 1.1. Hourly rain over the contiguous United States, 30 arc seconds, 1979 to 2022
    driver: zarr
    args:
      # Finished years only: under a fixed `version`, ffa would not notice a store that grows.
      urlpath:
        - s3://noaa-nws-aorc-v1-1-1km/19[7-9][0-9].zarr
        - s3://noaa-nws-aorc-v1-1-1km/20[01][0-9].zarr
        - s3://noaa-nws-aorc-v1-1-1km/202[0-2].zarr
      storage_options: {anon: true}
    metadata: &aorc
      owner: NOAA Office of Water Prediction
      licence: CC0, with no restrictions on use
      citation: >-
        Fall, G., Kitzmiller, D., Pavlovic, S., Zhang, Z., Patrick, N., St. Laurent, M.,
        Trypaluk, C., Wu, W. and Miller, D. (2023): The Office of Water Prediction's Analysis of
        Record for Calibration, version 1.1: Dataset description and precipitation evaluation.
        Journal of the American Water Resources Association 59(6), 1246-1272.
        doi:10.1111/1752-1688.13143
      documentation: https://github.com/awslabs/open-data-registry/blob/main/datasets/noaa-nws-aorc.yaml
      ffa: {variable: APCP_surface, version: "1.1"}

  aorc_2022:
    description: One year of AORC, to try it out
    driver: zarr
    args:
      urlpath: s3://noaa-nws-aorc-v1-1-1km/2022.zarr
      storage_options: {anon: true}
    metadata: *aorc

  cesm_lens_historical:
    description: CESM Large Ensemble. Daily rain and snow of 40 members, global, about 1 degree, 1920 to 2005
    driver: zarr
    args:
      urlpath: s3://ncar-cesm-lens/atm/daily/cesmLE-20C-PRECT.zarr
      storage_options: {anon: true}
    metadata: &cesm_lens
      owner: National Center for Atmospheric Research (NCAR)
      licence: "CC BY 4.0, under UCAR's terms: https://www.ucar.edu/terms-of-use/data"
      citation: >-
        de La Beaujardière, J., Banihirwe, A., Shih, C.-F., Paul, K. and Hamman, J. (2019): NCAR
        CESM LENS Cloud-Optimized Subset. doi:10.26024/wt24-5j82. With it, Kay, J. E. et al.
        (2015): The Community Earth System Model (CESM) Large Ensemble Project: A Community
        Resource for Studying Climate Change in the Presence of Internal Climate Variability.
        Bulletin of the American Meteorological Society 96, 1333-1349.
      documentation: https://ncar.github.io/cesm-lens-aws/
      ffa: {variable: PRECT}

  cesm_lens_rcp85:
    description: The same 40 members under RCP8.5, 2006 to 2100
    driver: zarr
    args:
      urlpath: s3://ncar-cesm-lens/atm/daily/cesmLE-RCP85-PRECT.zarr
      storage_options: {anon: true}
    metadata: *cesm_lens
