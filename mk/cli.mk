.PHONY: generate-api-docs

generate: generate-api-docs

generate-api-docs: $(TOOLS)/buf
	$(TOOLS)/buf build --as-file-descriptor-set -o - | go run ./tools/apidoc docs/api.md

.PHONY: figures

FIGURES ?= dist/figures
RUBEOLA ?= bin/rubeola

# $(call draw,NAME,COMMAND LINE) writes a figure, and beside it the report that goes with it.
draw = $(RUBEOLA) $2 --plot $(FIGURES)/$1.png > $(FIGURES)/$1.txt

figures: $(if $(filter bin/rubeola,$(RUBEOLA)),build) ## Redraw the papers' kinds of figure from examples/
	mkdir -p $(FIGURES) docs/figures
	$(call draw,us-annual-fit,fit examples/us-annual-fit.yaml)
	$(call draw,pang-recurring,simulate examples/logistic-regimes.yaml)
	$(call draw,pang-steady,simulate examples/logistic-regimes.yaml --set vaccination_rate=0.4)
	$(call draw,pang-elimination,simulate examples/logistic-regimes.yaml --set vaccination_rate=0.75)
	$(call draw,pang-cycle,equilibria --model examples/logistic-regimes.yaml)
	$(call draw,pang-thresholds,thresholds examples/logistic-thresholds.yaml)
	$(call draw,pang-control,control examples/logistic-control.yaml)
	$(call draw,pang-us-fit,fit examples/us-logistic-fit.yaml)
	$(call draw,pang-us-plan,control examples/us-ten-year-plan.yaml)
	$(call draw,huang-seasons,simulate examples/seasonal-simulate.yaml)
	$(call draw,huang-r0-surface,sweep examples/seasonal-r0-surface.yaml)
	$(call draw,xue-prcc,sweep examples/waning-prcc.yaml)
	$(call draw,xue-control,control examples/waning-control.yaml)
	$(call draw,xue-control-late,control examples/waning-control.yaml --set 'controls[*].start=13')
	$(call draw,xue-network-waning,sweep examples/network-r0.yaml --set 'factors[0]=null')
	$(call draw,xue-network-contacts,sweep examples/network-r0.yaml --set 'factors[1]=null')
	$(call draw,xue-network-control,control examples/network-control.yaml)
	$(call draw,xue-scale-free-control,control examples/network-control.yaml --set power_law_exponent=1)
	$(call draw,li-thresholds,thresholds examples/two-dose-thresholds.yaml)
	$(call draw,li-second-dose,sweep examples/two-dose-coverage.yaml)
	$(call draw,catch-up-campaign,simulate examples/catch-up-campaign.yaml)
	$(call draw,first-dose-age,sweep examples/first-dose-age.yaml)
	$(call draw,stochastic-outbreak,simulate examples/stochastic-outbreak.yaml)
	$(call draw,monthly-fit,fit examples/monthly-fit.yaml --data examples/data/monthly-cases.csv)
	cp $(FIGURES)/us-annual-fit.png $(FIGURES)/monthly-fit.png docs/figures/
	cp $(FIGURES)/xue-control.png docs/figures/waning-control.png
